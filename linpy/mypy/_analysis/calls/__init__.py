"""What a call does to its receiver and its arguments, and what it gives back."""

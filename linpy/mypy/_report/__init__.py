"""The report: findings, their codes and their wording. Nothing here needs mypy."""

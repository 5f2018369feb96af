"""The analysis: it walks each function once, on all paths, and follows its tokens.

Imports go one way: `declarations` <- `state` <- `calls` <- `syntax` <- `files`.
"""

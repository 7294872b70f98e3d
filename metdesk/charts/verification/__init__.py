"""The pictures of verification, and its reports."""

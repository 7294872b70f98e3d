"""One module per command, named after it; each defines a Typer `app`."""

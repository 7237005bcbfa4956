"""One module for each command. docs/commands.md describes them."""

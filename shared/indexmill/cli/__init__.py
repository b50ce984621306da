"""The commands of `indexmill`. Each parses its arguments, calls the library and prints the result."""

"""The command line: parse, call, print. Heavy modules are imported only inside commands."""

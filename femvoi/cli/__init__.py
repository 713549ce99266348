"""The command line: parse, call, print. Commands import late, so that --help is quick."""

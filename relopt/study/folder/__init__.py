"""What a study writes beside its store: the report, exports, and a file to run it again."""

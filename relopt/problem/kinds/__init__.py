"""One module per `[model] kind`, named after it. Each has a `Spec`."""

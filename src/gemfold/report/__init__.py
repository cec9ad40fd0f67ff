"""What users see of a result: figures, pages and output folders. `views` says how each method is shown."""

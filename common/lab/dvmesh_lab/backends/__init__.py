"""Where a trial runs. Each backend turns a job and its plan into a record."""

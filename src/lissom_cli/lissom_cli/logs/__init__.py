"""Tables and bags in, tables out. Only `options` is light enough for a command's top."""

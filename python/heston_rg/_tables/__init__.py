"""Tables as people save them: files, frames, numbers and dates. It knows nothing of options."""

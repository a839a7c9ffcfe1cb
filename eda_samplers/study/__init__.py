"""A run file as people use it: open it under its lock, tell it a sheet, change it and get its findings."""

"""The numpy core: arrays in, results out; no files, no Qt, no clock."""

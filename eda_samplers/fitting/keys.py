"""The keys under which a fit keeps its state in a record's metadata."""

DATA_KEY = "fit_data"  # a hash of the data, their errors and the loss
SUMMARY_KEY = "fit_summary"
PROFILES_KEY = "fit_profiles"  # the work in progress

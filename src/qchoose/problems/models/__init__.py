"""Problems built from graphs, data sets and other libraries' models."""

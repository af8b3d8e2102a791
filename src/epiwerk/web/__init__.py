"""The local web page, and the JSON API beneath it. They call the library and compute nothing."""

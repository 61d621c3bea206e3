"""The environment variables by which make speaks to a notebook."""

# Names a file in which to list the outputs.
OUTPUTS_VARIABLE = "QCIGV_OUTPUTS"
# Set when the committed runs must be made again rather than read.
FRESH_VARIABLE = "QCIGV_FRESH"

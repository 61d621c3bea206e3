"""The basics that every other part uses: errors, checks of values, files on disk, digests, numba and progress bars."""

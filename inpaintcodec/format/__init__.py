"""What a released file means: the container, the entropy coders, their contexts and all weights.

Everything here is frozen by the format. Code may be made faster or clearer, and may learn a new
version, but a file that a release wrote must decode as it did. The golden files hold it to that.
The choices that an encoder is free to make belong in ``encoder``.
"""

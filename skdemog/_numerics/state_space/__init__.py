"""The default model's numerics, in the order that data pass them.

``dynamics`` and ``kalman_filter`` find a population's level and trends. ``signals`` turns those,
and what is ``usual``, into a forecast, and ``spread`` gives its variance; ``prior`` holds their
numbers. ``past`` repeats the forecast from earlier years. From its errors, ``lessons`` corrects
those numbers with the help of ``peers``, and ``factors`` ties the groups' paths together.
"""

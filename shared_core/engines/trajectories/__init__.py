"""The one instruction loop: measurement, feed-forward, noise and post-selection, on any state."""

"""What a circuit is made of: wires, gates, channels, measurements and conditions."""

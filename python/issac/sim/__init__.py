"""The transmitter, the channel, the front end and the theory to judge a receiver by."""

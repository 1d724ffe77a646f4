"""What a recording holds, and a draft profile for it."""

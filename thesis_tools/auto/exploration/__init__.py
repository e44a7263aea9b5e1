"""The searches of the whole box, and the evidence that they have found its best minimum."""

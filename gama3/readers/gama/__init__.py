"""The XML input of GNU Gama's programs gama-g3 and gama-local."""

"""Delimited text and worksheets as named columns of numbers and text, whatever they are about."""

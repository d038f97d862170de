"""EIOPA's workbooks and Bloomberg's extracts."""

"""The quantitative reporting templates, and EIOPA's validations of them."""

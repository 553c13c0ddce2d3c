"""Check and measure routes that come from elsewhere. This package shares no code with the policies."""

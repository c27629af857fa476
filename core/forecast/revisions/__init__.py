"""Why a forecast changed."""

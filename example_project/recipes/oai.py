from . import chosen

chosen()  # Each recipe registers its adapters as it is imported.

"""The OAI-PMH rules: arguments, errors, verbs and XML. It knows no model and no HTTP."""

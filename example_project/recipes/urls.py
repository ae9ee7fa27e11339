from . import chosen

urlpatterns = [pattern for recipe in chosen() for pattern in recipe.urlpatterns]

"""A cellular energy system after Dengler, Bazan and German (2022): a tree of controllers."""

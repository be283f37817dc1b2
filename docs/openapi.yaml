openapi: 3.2.0

import json,os
_K=json.loads(os.environ.get("K","{}"))
K=_K.get

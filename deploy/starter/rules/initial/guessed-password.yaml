# yaml-language-server: $schema=../../node_modules/lambda-cep/rule.schema.json
description: Three failed logins and then a successful one, within five minutes.
within: 5m
steps:
  - failures: { where: result == 'failure', times: 3 }
  - success: result == 'success'
alert:
  severity: high
  message: "{user} logged in after three failures"

# Keeps the rule table in step with the rules/ folder. See node_modules/lambda-cep/docs/rules-in-git.md.
# Until the repository variable AWS_ROLE_ARN is set, it only runs the rules' cases.
name: Rules

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read
  id-token: write

concurrency: rules-${{ github.ref }}

env:
  STACK: ${{ vars.CEP_STACK || 'my-project-dev' }}

jobs:
  rules:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm ci
      - run: npx lambda-cep test

      - if: vars.AWS_ROLE_ARN
        uses: aws-actions/configure-aws-credentials@v4
        with:
          role-to-assume: ${{ vars.AWS_ROLE_ARN }}
          aws-region: ${{ vars.AWS_REGION || 'us-east-1' }}

      - name: Say what merging would change
        if: vars.AWS_ROLE_ARN && github.event_name == 'pull_request'
        run: npx lambda-cep rules sync rules --stack "$STACK" --prune --dry-run

      - name: Publish
        if: vars.AWS_ROLE_ARN && github.event_name == 'push'
        run: npx lambda-cep rules sync rules --stack "$STACK" --prune --author "$GITHUB_ACTOR" --comment "$(git log -1 --format='%h %<(200,trunc)%s' | sed 's/ *$//')"

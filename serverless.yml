service: lambda-cep

# Your settings go here, or on the command line as --param "topic=payments". docs/deploying.md lists them all.
params:
  default:
    table: rules
    # cluster: arn:aws:kafka:us-east-1:111122223333:cluster/events/0a1b2c3d-1111-2222-3333-444455556666-1
    # brokers: b-1.events.abc123.c1.kafka.us-east-1.amazonaws.com:9098
    # topic: payments # or, for several topics, sources: sources.yaml
    # subnets: subnet-0a1b2c3d,subnet-4e5f6a7b
    # securityGroups: sg-0a1b2c3d
    # database: arn:aws:rds:us-east-1:111122223333:cluster:rules
    # databaseName: cep
    # databaseSecret: arn:aws:secretsmanager:us-east-1:111122223333:secret:rules-AbC123
    # key: user

plugins:
  # Checks the settings and gives them as ${cep:name}. From them it derives each function's environment, network and
  # role, and it adds the dashboard and the alarms.
  - ./deploy/load.js
  - serverless-esbuild

provider:
  name: aws
  region: ${env:AWS_REGION, "us-east-1"}
  runtime: nodejs24.x
  architecture: arm64
  logRetentionInDays: ${cep:logRetention}
  versionFunctions: false

functions:
  match:
    description: Matches batches of Kafka records against the rules, and sends the alerts
    handler: handlers/match.handler
    role: MatchRole
    memorySize: ${cep:memory}
    timeout: 300
    events:
      # No on-failure destination: with one, Lambda drops a batch after ten tries. The handler sets bad records aside.
      # With `sources`, or a cluster that is not MSK, the plugin makes a mapping like this one for each topic.
      - msk:
          arn: ${cep:cluster}
          topic: ${cep:topic}
          consumerGroupId: ${cep:consumerGroup}
          saslScram512: ${cep:kafkaSecret, null}
          startingPosition: TRIM_HORIZON
          batchSize: ${cep:batchSize}

  # A schedule fires once a minute at most, so these two loop. The next invocation makes up for one that fails or waits.
  refresh:
    description: Polls the rule table, and publishes changes to the other functions
    handler: handlers/refresh.handler
    role: RefreshRole
    memorySize: ${cep:loopMemory}
    timeout: 180
    maximumRetryAttempts: 0
    maximumEventAge: 60
    package:
      patterns: [rules/initial/*.json, rules/initial/*.yaml, rules/initial/*.yml, "!rules/initial/*.cases.*"]
    events:
      - schedule: ${cep:refreshSchedule}

  timers:
    description: Fires timeouts and absences, and sends the alerts that a crash left unsent
    handler: handlers/timers.handler
    role: TimersRole
    memorySize: ${cep:loopMemory}
    timeout: 180
    maximumRetryAttempts: 0
    maximumEventAge: 60
    events:
      - schedule: rate(1 minute)

  probe:
    description: Tells the timers function where each partition of each topic ends
    handler: handlers/probe.handler
    role: ProbeRole
    memorySize: 256
    timeout: 20

resources:
  Resources:
    StateTable:
      Type: AWS::DynamoDB::Table
      DeletionPolicy: Retain
      UpdateReplacePolicy: Retain
      Properties:
        BillingMode: PAY_PER_REQUEST
        AttributeDefinitions:
          - { AttributeName: pk, AttributeType: S }
          - { AttributeName: dueShard, AttributeType: "N" }
          - { AttributeName: dueAt, AttributeType: "N" }
        KeySchema:
          - { AttributeName: pk, KeyType: HASH }
        GlobalSecondaryIndexes:
          - IndexName: due
            KeySchema:
              - { AttributeName: dueShard, KeyType: HASH }
              - { AttributeName: dueAt, KeyType: RANGE }
            Projection: { ProjectionType: KEYS_ONLY }
        TimeToLiveSpecification: { AttributeName: expiresAt, Enabled: true }
        SSESpecification: { SSEEnabled: true }
        PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true }

    # The default destinations. Messages stay for 14 days, the longest that SQS allows.
    AlertQueue:
      Type: AWS::SQS::Queue
      Properties: { MessageRetentionPeriod: 1209600, SqsManagedSseEnabled: true }
    NoticeQueue:
      Type: AWS::SQS::Queue
      Properties: { MessageRetentionPeriod: 1209600, SqsManagedSseEnabled: true }
    ShadowQueue:
      Type: AWS::SQS::Queue
      Properties: { MessageRetentionPeriod: 1209600, SqsManagedSseEnabled: true }
    DeadLetterQueue:
      Type: AWS::SQS::Queue
      Properties: { MessageRetentionPeriod: 1209600, SqsManagedSseEnabled: true }

  Outputs:
    AlertQueueUrl:
      Value: { Ref: AlertQueue }
    NoticeQueueUrl:
      Value: { Ref: NoticeQueue }
    ShadowQueueUrl:
      Value: { Ref: ShadowQueue }
    DeadLetterQueueUrl:
      Value: { Ref: DeadLetterQueue }

package:
  individually: true

custom:
  esbuild:
    minify: true
    # The AWS SDK's ES modules let the bundler leave out the commands that are not used.
    mainFields: [module, main]
    exclude: []

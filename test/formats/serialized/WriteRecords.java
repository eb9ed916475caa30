import com.amazonaws.services.schemaregistry.serializers.GlueSchemaRegistryKafkaSerializer;
import com.amazonaws.services.schemaregistry.serializers.json.JsonDataWithSchema;
import com.amazonaws.services.schemaregistry.utils.apicurio.FileDescriptorUtils;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.util.JsonFormat;
import io.apicurio.registry.serde.avro.AvroKafkaSerializer;
import io.cloudevents.core.builder.CloudEventBuilder;
import io.cloudevents.kafka.CloudEventSerializer;
import io.debezium.data.Envelope;
import io.debezium.data.VariableScaleDecimal;
import java.io.*;
import java.math.BigDecimal;
import java.net.URI;
import java.net.http.*;
import java.nio.ByteBuffer;
import java.time.*;
import java.util.*;
import org.apache.avro.Conversions;
import org.apache.avro.generic.GenericData;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.utils.ByteUtils;
import org.apache.kafka.connect.data.*;
import org.apache.kafka.connect.json.JsonConverter;
import software.amazon.awssdk.auth.credentials.*;

/** Writes records with each format's own serializer, and what a real registry answers about their schemas. */
public class WriteRecords {
  static final ObjectMapper JSON = new ObjectMapper();
  static final Map<String, Object> records = new TreeMap<>(), confluent = new TreeMap<>(), glue = new TreeMap<>();
  static final Instant AT = Instant.parse("2025-03-01T09:00:00.123500Z");
  static String registry;

  static final String AVRO = """
    {"type":"record","name":"Payment","namespace":"shop","fields":[
      {"name":"payer","type":{"type":"record","name":"Payer","fields":[{"name":"id","type":"string"}]}},
      {"name":"amount","type":{"type":"bytes","logicalType":"decimal","precision":12,"scale":2}},
      {"name":"fee","type":["null",{"type":"fixed","name":"Fee","size":4,"logicalType":"decimal","precision":8,"scale":2}],"default":null},
      {"name":"created","type":{"type":"long","logicalType":"timestamp-micros"}},
      {"name":"day","type":{"type":"int","logicalType":"date"}},
      {"name":"serial","type":"long"},
      {"name":"note","type":["null","string","long"],"default":null},
      {"name":"payee","type":["null","Payer"],"default":null},
      {"name":"kind","type":{"type":"enum","name":"Kind","symbols":["CARD","WIRE"]}},
      {"name":"score","type":"float"},
      {"name":"rates","type":{"type":"array","items":"double"}},
      {"name":"labels","type":{"type":"map","values":"string"}}]}""";
  static final String PROTO = """
    syntax = "proto3";
    package shop;
    import "google/protobuf/timestamp.proto";
    import "google/protobuf/wrappers.proto";
    message Logout { string user_id = 1; }
    message Login {
      enum Way { PASSWORD = 0; PASSKEY = 1; }
      message Device { string name = 1; }
      string user_id = 1;
      bool ok = 2;
      uint64 serial = 3;
      google.protobuf.Timestamp at = 4;
      Way way = 5;
      repeated double scores = 6;
      map<string, int32> counts = 7;
      optional int32 age = 8;
      google.protobuf.StringValue nickname = 9;
      Device device = 10;
    }""";
  static final String JSON_SCHEMA = "{\"$schema\":\"http://json-schema.org/draft-07/schema#\",\"type\":\"object\"}", JSON_DATA = "{\"user\":\"ann\",\"amount\":12.5}";

  public static void main(String[] args) throws Exception {
    registry = args[0];
    avro();
    protobuf();
    save("glue-json", glue("JSON", "NONE", 1, JSON_SCHEMA, JsonDataWithSchema.builder(JSON_SCHEMA, JSON_DATA).build()));
    save("confluent-json", framed(register("json", "JSON", JSON_SCHEMA), JSON_DATA.getBytes()));
    debezium();
    cloudEvents();
    remember("schemas/ids/999");
    JSON.writerWithDefaultPrettyPrinter().writeValue(new File(args[1]), new TreeMap<>(Map.of("records", records, "confluent", confluent, "glue", glue)));
    System.exit(0);
  }

  static void avro() throws Exception {
    var schema = new org.apache.avro.Schema.Parser().parse(AVRO);
    var payer = new GenericData.Record(schema.getField("payer").schema());
    payer.put("id", "ann");
    var amount = schema.getField("amount").schema();
    var fee = schema.getField("fee").schema().getTypes().get(1);
    var decimals = new Conversions.DecimalConversion();
    Object[] values = {
      payer, decimals.toBytes(new BigDecimal("1200.00"), amount, amount.getLogicalType()),
      decimals.toFixed(new BigDecimal("-0.35"), fee, fee.getLogicalType()),
      AT.getEpochSecond() * 1_000_000 + AT.getNano() / 1000, (int) LocalDate.parse("2025-03-01").toEpochDay(),
      9007199254740993L, 7L, payer, new GenericData.EnumSymbol(schema.getField("kind").schema(), "WIRE"),
      19.99f, List.of(2.0, 0.5), Map.of("shop", "shoes")};
    var payment = new GenericData.Record(schema);
    for (int i = 0; i < values.length; i++) payment.put(i, values[i]);

    var serializer = new AvroKafkaSerializer<GenericData.Record>();
    serializer.configure(Map.of("apicurio.registry.url", registry + "/apis/registry/v2", "apicurio.registry.auto-register", true,
      "apicurio.registry.as-confluent", true, "apicurio.registry.headers.enabled", false, "apicurio.registry.use-id", "contentId",
      "apicurio.registry.dereference-schema", true), false);
    byte[] bytes = serializer.serialize("payments", payment);
    remember("schemas/ids/" + ByteBuffer.wrap(bytes).getInt(1));
    save("confluent-avro", bytes);
    save("glue-avro", glue("AVRO", "NONE", 2, schema.toString(), payment));
    save("glue-avro-zlib", glue("AVRO", "ZLIB", 2, schema.toString(), payment));
  }

  static void protobuf() throws Exception {
    var file = FileDescriptorUtils.protoFileToFileDescriptor(PROTO, "login.proto", Optional.of("shop"));
    var login = DynamicMessage.newBuilder(file.findMessageTypeByName("Login"));
    JsonFormat.parser().merge("""
      {"user_id":"ann","serial":"18446744073709551615","at":"%s","way":"PASSKEY","scores":[2,0.5],
       "counts":{"a":1},"nickname":"","device":{"name":"phone"}}""".formatted(AT), login);
    var logout = DynamicMessage.newBuilder(file.findMessageTypeByName("Logout"));
    JsonFormat.parser().merge("{\"user_id\":\"bob\"}", logout);
    var device = (DynamicMessage) login.getField(login.getDescriptorForType().findFieldByName("device"));
    int id = register("logins", "PROTOBUF", PROTO);
    // Confluent's own serializer is not on Maven Central, so its message indexes are written here.
    save("confluent-protobuf", framed(id, indexed(login.build(), 1)));
    save("confluent-protobuf-first", framed(id, indexed(logout.build())));
    save("confluent-protobuf-nested", framed(id, indexed(device, 1, 0)));
    save("glue-protobuf", glue("PROTOBUF", "NONE", 3, PROTO, login.build()));
    save("glue-protobuf-first", glue("PROTOBUF", "NONE", 3, PROTO, logout.build()));
    save("glue-protobuf-nested", glue("PROTOBUF", "NONE", 3, PROTO, device));
  }

  static void debezium() {
    var row = SchemaBuilder.struct().name("profile.Value").optional().field("id", Schema.INT64_SCHEMA)
      .field("limit", Decimal.schema(2)).field("rate", VariableScaleDecimal.schema()).field("born", io.debezium.time.Date.schema()).build();
    var origin = SchemaBuilder.struct().field("ts_ms", Schema.INT64_SCHEMA).build();
    var envelope = Envelope.defineSchema().withName("profile.Envelope").withRecord(row).withSource(origin).build();
    var rows = List.of("-5.25", "900.00").stream().map(limit -> new Struct(row).put("id", 7L).put("limit", new BigDecimal(limit))
      .put("rate", VariableScaleDecimal.fromLogical(VariableScaleDecimal.schema(), new BigDecimal("0.125"))).put("born", 1)).toList();
    var source = new Struct(origin).put("ts_ms", AT.toEpochMilli());
    for (boolean withSchema : List.of(true, false)) {
      var converter = new JsonConverter();
      converter.configure(Map.of("schemas.enable", withSchema), false);
      var update = envelope.update(rows.get(0), rows.get(1), source, AT.plusSeconds(60));
      var delete = envelope.delete(rows.get(1), source, AT.plusSeconds(60));
      save("debezium-update" + (withSchema ? "" : "-bare"), converter.fromConnectData("profile", envelope.schema(), update));
      save("debezium-delete" + (withSchema ? "" : "-bare"), converter.fromConnectData("profile", envelope.schema(), delete));
    }
  }

  static void cloudEvents() {
    var event = CloudEventBuilder.v1().withId("1").withSource(URI.create("/shop")).withType("paid")
      .withTime(AT.atOffset(ZoneOffset.UTC)).withData("application/json", JSON_DATA.getBytes()).build();
    for (String mode : List.of("BINARY", "STRUCTURED")) {
      var serializer = new CloudEventSerializer();
      serializer.configure(Map.of(CloudEventSerializer.ENCODING_CONFIG, mode, CloudEventSerializer.EVENT_FORMAT_CONFIG, "application/cloudevents+json"), false);
      var headers = new RecordHeaders();
      byte[] value = serializer.serialize("events", headers, event);
      var texts = new TreeMap<String, String>();
      headers.forEach(header -> texts.put(header.key(), new String(header.value())));
      records.put("cloudevents-" + mode.toLowerCase(), new TreeMap<>(Map.of("value", value, "headers", texts)));
    }
  }

  /** Given the schema's id, Glue's serializer asks AWS nothing. */
  static byte[] glue(String format, String compression, int number, String schema, Object data) {
    var id = new UUID(0x0123456789abcdefL, number);
    glue.put(id.toString(), new TreeMap<>(Map.of("DataFormat", format, "SchemaDefinition", schema)));
    var settings = Map.of("region", "us-east-1", "endpoint", registry, "dataFormat", format, "compression", compression);
    var credentials = StaticCredentialsProvider.create(AwsBasicCredentials.create("test", "test"));
    return new GlueSchemaRegistryKafkaSerializer(credentials, id, settings).serialize("events", data);
  }

  static byte[] indexed(DynamicMessage message, int... path) throws IOException {
    var bytes = new ByteArrayOutputStream();
    var out = new DataOutputStream(bytes);
    ByteUtils.writeVarint(path.length, out);
    for (int index : path) ByteUtils.writeVarint(index, out);
    message.writeTo(bytes);
    return bytes.toByteArray();
  }

  static byte[] framed(int id, byte[] payload) {
    return ByteBuffer.allocate(5 + payload.length).put((byte) 0).putInt(id).put(payload).array();
  }

  static int register(String subject, String type, String schema) throws Exception {
    var body = HttpRequest.BodyPublishers.ofString(JSON.writeValueAsString(Map.of("schemaType", type, "schema", schema)));
    var reply = send(request("subjects/" + subject + "/versions").header("content-type", "application/vnd.schemaregistry.v1+json").POST(body));
    if (reply.statusCode() != 200) throw new IOException(reply.body());
    int id = JSON.readTree(reply.body()).get("id").asInt();
    remember("schemas/ids/" + id);
    return id;
  }

  static void remember(String path) throws Exception {
    var reply = send(request(path));
    confluent.put(path, new TreeMap<>(Map.of("status", reply.statusCode(), "body", reply.body())));
  }

  static HttpRequest.Builder request(String path) {
    return HttpRequest.newBuilder(URI.create(registry + "/apis/ccompat/v6/" + path));
  }

  static HttpResponse<String> send(HttpRequest.Builder request) throws Exception {
    return HttpClient.newHttpClient().send(request.build(), HttpResponse.BodyHandlers.ofString());
  }

  static void save(String name, byte[] value) {
    records.put(name, Map.of("value", value));
  }
}

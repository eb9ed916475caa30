import java.io.File;
import java.util.List;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.legacy.SinkFunction;
import org.apache.flink.streaming.api.functions.source.legacy.SourceFunction;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.types.Row;

/**
 * The rule of over-speed.ts as an OVER window of Flink SQL, in one task with its state on the heap and no checkpoints.
 * Takes a file of events and a number of passes. Only the time from the first event to the last result is counted.
 */
public final class OverWindow {
    /** Flink's range includes its old edge, so it is a millisecond short of the hour. */
    private static final String QUERY = """
            SELECT payments, total FROM (
              SELECT amount, COUNT(*) OVER w AS payments, SUM(amount) OVER w AS total FROM events
              WINDOW w AS (PARTITION BY account ORDER BY rowtime
                RANGE BETWEEN INTERVAL '59:59.999' MINUTE TO SECOND(3) PRECEDING AND CURRENT ROW))
            WHERE amount > 990 AND payments >= 3 AND total > 2000""";
    /** As in a batch of lambda-cep. The number of events is a multiple of it. */
    private static final int EVENTS_PER_WATERMARK = 1_000;

    private static List<Activity> events;
    private static volatile long startedAt, nanoseconds, matches, checksum;

    public static void main(String[] args) throws Exception {
        events = new ObjectMapper().readerFor(Activity.class).<Activity>readValues(new File(args[0])).readAll();
        long best = Long.MAX_VALUE;
        for (int pass = 0; pass < Integer.parseInt(args[1]); pass++) {
            matches = checksum = 0;
            runJob();
            best = Math.min(best, nanoseconds);
        }
        System.out.println("{\"matches\":" + matches + ",\"checksum\":" + checksum + ",\"seconds\":" + best / 1e9 + "}");
    }

    private static void runJob() throws Exception {
        var local = new org.apache.flink.configuration.Configuration();
        for (String part : List.of("rest.bind-address", "rest.address", "jobmanager.bind-host", "taskmanager.bind-host")) {
            local.setString(part, "127.0.0.1");
        }
        var environment = StreamExecutionEnvironment.createLocalEnvironment(1, local);
        environment.getConfig().enableObjectReuse();
        var tables = StreamTableEnvironment.create(environment);
        var type = Types.ROW_NAMED(new String[] {"account", "amount"}, Types.STRING, Types.INT);
        var schema = Schema.newBuilder()
                .columnByMetadata("rowtime", "TIMESTAMP_LTZ(3)").watermark("rowtime", "SOURCE_WATERMARK()").build();
        tables.createTemporaryView("events", environment.addSource(new Events(), type), schema);
        tables.toDataStream(tables.sqlQuery(QUERY)).addSink(new Results());
        environment.execute();
    }

    private static final class Events implements SourceFunction<Row> {
        public void run(SourceContext<Row> out) {
            startedAt = Speed.cpuTime();
            for (Activity event : events) {
                out.collectWithTimestamp(Row.of(event.user(), event.amount()), event.t());
                if (event.n() % EVENTS_PER_WATERMARK == 0) out.emitWatermark(new Watermark(event.t()));
            }
        }

        public void cancel() {}
    }

    private static final class Results implements SinkFunction<Row> {
        public void invoke(Row row, Context context) {
            matches++;
            checksum += row.<Long>getFieldAs(0) * row.<Integer>getFieldAs(1);
        }

        /** The last event's watermark has passed, so every result is in. Forgetting the keys afterwards is not counted. */
        public void writeWatermark(org.apache.flink.api.common.eventtime.Watermark watermark) {
            if (watermark.getTimestamp() == events.get(events.size() - 1).t()) nanoseconds = Speed.cpuTime() - startedAt;
        }
    }
}

import java.io.File;
import java.time.Duration;
import java.util.List;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/** Takes a workload's name, its file of events and a number of passes, and prints the best pass as JSON. */
public final class Speed {
    /** After this much time the code is warm, and further passes would change nothing. */
    private static final long ENOUGH = Duration.ofSeconds(40).toNanos();

    /** Of the whole process, with its compiler and collector, in nanoseconds. */
    static long cpuTime() {
        return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
    }

    public static void main(String[] args) throws Exception {
        List<Activity> events = new ObjectMapper().readerFor(Activity.class).<Activity>readValues(new File(args[1])).readAll();
        long end = events.get(events.size() - 1).t() + Duration.ofHours(1).toMillis();
        long best = Long.MAX_VALUE;
        long matches = 0;
        long stopAt = cpuTime() + ENOUGH;
        for (int pass = 0; pass < Integer.parseInt(args[2]) && cpuTime() < stopAt; pass++) {
            List<KeyedRule> rules = Workloads.named(args[0]).stream().map(KeyedRule::new).toList();
            long start = cpuTime();
            for (Activity event : events) for (KeyedRule rule : rules) rule.push(event);
            matches = 0;
            for (KeyedRule rule : rules) matches += rule.finish(end);
            best = Math.min(best, cpuTime() - start);
        }
        System.out.println("{\"matches\":" + matches + ",\"seconds\":" + best / 1e9 + "}");
    }
}

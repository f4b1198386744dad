import com.google.gson.*;
import java.io.*;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.logging.LogManager;
import org.apache.avro.generic.GenericRecord;

/** Counts a peer's rows, and speaks the line protocol of contenders/main.js. */
class Tally {
  interface Work {
    void run() throws Exception;
  }

  private static final AtomicLong rows = new AtomicLong();
  private static final JsonArray seen = new JsonArray();
  private static final PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
  /** Keeps the compiler from dropping the decoding. */
  static Object lastRow;

  /** Only one thread counts, so this needs no fence. */
  static void add(long count) {
    rows.lazySet(rows.getPlain() + count);
  }

  static void addRead(GenericRecord row, Task task) {
    lastRow = row;
    if (task.listsRows()) seen.add(row.get(0) + " " + row.get(1));
    add(1);
  }

  static void run(Work work) {
    // The client's health checks take a freeze between rounds for a slow server.
    LogManager.getLogManager().reset();
    Thread sampler = new Thread(Tally::answerSamples);
    sampler.setDaemon(true);
    sampler.start();
    try {
      work.run();
      report(true);
      System.exit(0);
    } catch (Throwable error) {
      error.printStackTrace();
      System.exit(1);
    }
  }

  private static void answerSamples() {
    try (BufferedReader input = new BufferedReader(new InputStreamReader(System.in))) {
      while (input.readLine() != null) report(false);
    } catch (IOException error) {
      error.printStackTrace();
    }
    Runtime.getRuntime().halt(0);
  }

  private static void report(boolean isDone) throws IOException {
    JsonObject totals = new JsonObject();
    totals.addProperty("rows", rows.get());
    totals.addProperty("isDone", isDone);
    totals.addProperty("ms", System.nanoTime() / 1e6);
    totals.addProperty("cpuMicros", ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos() / 1e3);
    totals.addProperty("compileMs", ManagementFactory.getCompilationMXBean().getTotalCompilationTime());
    Path status = Path.of("/proc/self/status");
    for (String line : Files.exists(status) ? Files.readAllLines(status) : List.<String>of()) {
      if (line.startsWith("VmHWM")) totals.addProperty("peakBytes", 1024 * Long.parseLong(line.replaceAll("\\D", "")));
    }
    if (isDone) totals.add("seen", seen);
    out.println(totals);
  }
}

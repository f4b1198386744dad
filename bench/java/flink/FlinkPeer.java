import com.google.cloud.flink.bigquery.common.config.*;
import com.google.cloud.flink.bigquery.sink.*;
import com.google.cloud.flink.bigquery.sink.serializer.*;
import com.google.cloud.flink.bigquery.source.BigQuerySource;
import com.google.cloud.flink.bigquery.source.config.BigQueryReadOptions;
import com.google.gson.*;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.*;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.*;
import org.apache.avro.Schema;
import org.apache.avro.generic.*;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.restartstrategy.RestartStrategies;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.formats.avro.typeutils.GenericRecordAvroTypeInfo;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.SinkFunction;
import org.apache.flink.streaming.api.functions.source.SourceFunction;

/** Google's Flink connector in a MiniCluster: one chained task, object reuse, and a checkpoint on disk each second. */
public class FlinkPeer {
  public static void main(String[] args) {
    Task task = Task.parse(args[0]);
    Tally.run(() -> {
      StreamExecutionEnvironment flink = cluster(task);
      if (task.isRead()) read(flink, task);
      else write(flink, task);
      flink.execute();
    });
  }

  static StreamExecutionEnvironment cluster(Task task) throws IOException {
    Path folder = Files.createTempDirectory(Path.of(task.scratch()), "flink-");
    Map<String, String> settings = new HashMap<>();
    for (String key : List.of("rest.address", "rest.bind-address", "jobmanager.rpc.address", "jobmanager.bind-host",
        "taskmanager.host", "taskmanager.bind-host")) {
      settings.put(key, "127.0.0.1");
    }
    settings.put("rest.bind-port", "0");
    settings.put("state.checkpoints.dir", folder.toUri().toString());
    // No row crosses the network, so the 64 MB of buffers that Flink would take are waste.
    settings.put("taskmanager.memory.network.min", "1mb");
    settings.put("taskmanager.memory.network.max", "1mb");
    // A freeze between rounds is no failure.
    settings.put("heartbeat.timeout", "3600000");
    settings.put("akka.ask.timeout", "1h");
    var flink = StreamExecutionEnvironment.createLocalEnvironment(1, Configuration.fromMap(settings));
    flink.enableCheckpointing(1000);
    // Or it would make up for all the checkpoints that it missed while it was frozen.
    flink.getCheckpointConfig().setMinPauseBetweenCheckpoints(900);
    flink.setRestartStrategy(RestartStrategies.noRestart());
    flink.getConfig().enableObjectReuse();
    return flink;
  }

  static BigQueryConnectOptions connection(Task task) {
    return BigQueryConnectOptions.builder()
        .setProjectId(task.project())
        .setDataset(Task.DATASET)
        .setTable(task.table())
        // Should the connector ever build clients of its own, the missing file stops it before it reaches any host.
        .setCredentialsOptions(CredentialsOptions.builder().setCredentialsFile(task.scratch() + "/no-credentials").build())
        .setTestingBigQueryServices(() -> new LoopbackServices(task))
        .build();
  }

  static void read(StreamExecutionEnvironment flink, Task task) {
    var options = BigQueryReadOptions.builder()
        .setBigQueryConnectOptions(connection(task))
        .setMaxStreamCount(1)
        .build();
    flink.fromSource(BigQuerySource.readAvros(options), WatermarkStrategy.noWatermarks(), "table").addSink(new Counter(task));
  }

  static void write(StreamExecutionEnvironment flink, Task task) {
    BigQuerySchemaProvider table = new BigQuerySchemaProviderImpl(connection(task));
    var options = BigQuerySinkConfig.<GenericRecord>newBuilder()
        .connectOptions(connection(task))
        .streamExecutionEnvironment(flink)
        .deliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
        .schemaProvider(table)
        .serializer(new AvroToProtoSerializer())
        .fatalizeSerializer(true)
        .build();
    Schema schema = table.getAvroSchema();
    flink.addSource(new Rows(task, schema), new GenericRecordAvroTypeInfo(schema)).sinkTo(BigQuerySink.get(options));
  }

  static class Counter implements SinkFunction<GenericRecord> {
    private final Task task;

    Counter(Task task) {
      this.task = task;
    }

    @Override
    public void invoke(GenericRecord row, Context context) {
      Tally.addRead(row, task);
    }
  }

  /** Goes round records that are made before the timing. The sink is chained, so a row counts once its writer has taken it. */
  static class Rows implements SourceFunction<GenericRecord> {
    private final Task task;
    private final String schemaJson;
    private volatile boolean isCancelled;

    Rows(Task task, Schema schema) {
      this.task = task;
      this.schemaJson = schema.toString();
    }

    @Override
    public void run(SourceContext<GenericRecord> out) throws IOException {
      Schema schema = new Schema.Parser().parse(schemaJson);
      GenericRecord[] pool = task.rows().map(row -> valueOf(row, schema)).toArray(GenericRecord[]::new);
      for (long sent = 0; sent < task.rowCount() && !isCancelled; sent++) {
        synchronized (out.getCheckpointLock()) {
          out.collect(pool[(int) (sent % pool.length)]);
        }
        Tally.add(1);
      }
    }

    @Override
    public void cancel() {
      isCancelled = true;
    }
  }

  static Object valueOf(JsonElement json, Schema schema) {
    if (json.isJsonNull()) return null;
    return switch (schema.getType()) {
      case UNION -> valueOf(json, schema.getTypes().get(1));
      case ARRAY -> json.getAsJsonArray().asList().stream().map(item -> valueOf(item, schema.getElementType())).toList();
      case RECORD -> {
        GenericRecord record = new GenericData.Record(schema);
        for (Schema.Field field : schema.getFields()) {
          record.put(field.pos(), valueOf(json.getAsJsonObject().get(field.name()), field.schema()));
        }
        yield record;
      }
      case LONG -> schema.getLogicalType() == null
          ? json.getAsLong()
          : ChronoUnit.MICROS.between(Instant.EPOCH, Instant.parse(json.getAsString()));
      case BYTES -> ByteBuffer.wrap(json.getAsBigDecimal().setScale(9).unscaledValue().toByteArray());
      case DOUBLE -> json.getAsDouble();
      case BOOLEAN -> json.getAsBoolean();
      default -> json.getAsString();
    };
  }
}

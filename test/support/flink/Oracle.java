import java.io.*;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import java.time.*;
import java.time.format.DateTimeFormatter;
import java.util.*;
import java.util.concurrent.Callable;
import org.apache.flink.api.common.functions.*;
import org.apache.flink.api.common.functions.util.ListCollector;
import org.apache.flink.api.common.typeinfo.*;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.FileSourceSplit;
import org.apache.flink.formats.csv.CsvFileFormatFactory;
import org.apache.flink.formats.json.JsonFormatFactory;
import org.apache.flink.runtime.minicluster.*;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonGenerator;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.table.api.*;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.api.internal.TableEnvironmentInternal;
import org.apache.flink.table.connector.source.DynamicTableSource;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.conversion.DataStructureConverters;
import org.apache.flink.table.runtime.typeutils.InternalTypeInfo;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.types.Row;
import org.apache.flink.util.Collector;

/** Answers questions with a Flink on loopback: a line of JSON on stdin for each, and a line on stdout. */
public class Oracle {
  /** @param texts expressions, queries or the contents of files, by the kind. Each gets its own answer. */
  record Question(String kind, String columns, String zone, List<String> rows, String format,
      Map<String, String> options, List<String> texts) {}

  static final String ERROR = "error";
  static final ObjectMapper JSON = new ObjectMapper().enable(JsonGenerator.Feature.ESCAPE_NON_ASCII);
  static final DateTimeFormatter CLOCK = DateTimeFormatter.ofPattern("HH:mm:ss.SSSSSSSSS");
  static final Configuration SETTINGS = new Configuration();

  // The cluster runs in this JVM, so its operators can reach these.
  static List<RowData> input;
  static final Map<String, List<Object>> cells = new HashMap<>();

  static DataType rowType;
  static Path scratch;

  public static void main(String[] args) throws Exception {
    scratch = Path.of(args[0]);
    // Flink prints the code that it fails to compile.
    var replies = System.out;
    System.setOut(new PrintStream(OutputStream.nullOutputStream()));
    for (String key : List.of("rest.address", "rest.bind-address", "jobmanager.rpc.address", "jobmanager.bind-host",
        "taskmanager.host", "taskmanager.bind-host")) SETTINGS.setString(key, "127.0.0.1");
    SETTINGS.setString("rest.bind-port", "0");
    SETTINGS.setString("parallelism.default", "1");
    SETTINGS.setString("restart-strategy.type", "none");
    SETTINGS.setString("io.tmp.dirs", scratch.toString());
    SETTINGS.setString("taskmanager.memory.managed.size", "256m");
    var shape = new MiniClusterConfiguration.Builder().setConfiguration(SETTINGS).setNumSlotsPerTaskManager(4).build();
    try (var cluster = new MiniCluster(shape)) {
      cluster.start();
      SETTINGS.setString("execution.target", "remote");
      SETTINGS.setString("rest.port", String.valueOf(cluster.getRestAddress().get().getPort()));
      var types = ((TableEnvironmentInternal) TableEnvironment.create(SETTINGS)).getCatalogManager().getDataTypeFactory();
      var lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      for (String line; (line = lines.readLine()) != null; ) {
        var question = JSON.readValue(line, Question.class);
        rowType = types.createDataType("ROW<" + question.columns + ">").notNull();
        input = decodeJson(String.join("\n", question.rows), Map.of());
        replies.println(JSON.writeValueAsString(answer(question)));
      }
    }
    System.exit(0);
  }

  static List<Object> answer(Question question) {
    if (question.kind.equals("expression")) return evaluate(question, question.texts);
    return question.texts.stream().map(text -> orError(text, () -> switch (question.kind) {
      case "query", "statement" -> query(question, text);
      case "read" -> read(question, text);
      case "write" -> write(question, text);
      default -> throw new AssertionError(question.kind);
    })).toList();
  }

  static Object orError(String text, Callable<Object> work) {
    try {
      return work.call();
    } catch (Exception | AssertionError error) {
      Throwable cause = error;
      while (cause.getCause() != null) cause = cause.getCause();
      System.err.println(text + " => " + cause.toString().lines().findFirst().orElse(""));
      return ERROR;
    }
  }

  static StreamExecutionEnvironment environment(Question question, String mode) {
    var settings = new Configuration(SETTINGS);
    settings.setString("execution.runtime-mode", mode);
    settings.setString("table.local-time-zone", question.zone);
    return StreamExecutionEnvironment.getExecutionEnvironment(settings);
  }

  /** Chained operators run inside `collect`, so a row on which one fails can be noted without ending the job. */
  static class Rows implements FlatMapFunction<Integer, RowData> {
    final String expression;

    Rows(String expression) {
      this.expression = expression;
    }

    public void flatMap(Integer start, Collector<RowData> out) {
      for (RowData row : input) {
        try {
          out.collect(row);
        } catch (RuntimeException error) {
          if (expression == null) throw error;
          cells.get(expression).add(ERROR);
        }
      }
    }
  }

  /** One job for all the expressions. Each reads columns, since Flink's planner folds literals by other code. */
  static List<Object> evaluate(Question question, List<String> expressions) {
    var env = environment(question, "STREAMING");
    var tables = StreamTableEnvironment.create(env);
    var start = env.fromData(0);
    start.sinkTo(new DiscardingSink<>());
    cells.clear();
    for (String expression : expressions) {
      tables.dropTemporaryView("t");
      tables.createTemporaryView("t", start.flatMap(new Rows(expression), InternalTypeInfo.of(rowType.getLogicalType())));
      orError(expression, () -> {
        tables.toDataStream(tables.sqlQuery("SELECT " + expression + " FROM t"))
            .map((MapFunction<Row, Boolean>) row -> cells.get(expression).add(plain(row.getField(0))), Types.BOOLEAN);
        return cells.put(expression, new ArrayList<>());
      });
    }
    if (orError(expressions.get(0), env::execute) != ERROR)
      return expressions.stream().map(each -> cells.containsKey(each) ? (Object) cells.get(each) : ERROR).toList();
    // The code that Flink generated for one of them does not compile.
    if (expressions.size() == 1) return List.of(ERROR);
    var answers = new ArrayList<>(evaluate(question, expressions.subList(0, expressions.size() / 2)));
    answers.addAll(evaluate(question, expressions.subList(expressions.size() / 2, expressions.size())));
    return answers;
  }

  static TableEnvironment batch(Question question) {
    var env = environment(question, "BATCH");
    var tables = StreamTableEnvironment.create(env, EnvironmentSettings.inBatchMode());
    tables.createTemporaryView("t", env.fromData(0).flatMap(new Rows(null), InternalTypeInfo.of(rowType.getLogicalType())));
    return tables;
  }

  static Object query(Question question, String text) throws Exception {
    var found = new ArrayList<Object>();
    try (var rows = batch(question).executeSql(text).collect()) {
      rows.forEachRemaining(row -> found.add(plain(row)));
    }
    return found;
  }

  static Object write(Question question, String list) throws Exception {
    Path folder = Files.createTempDirectory(scratch, "out");
    var tables = batch(question);
    var target = TableDescriptor.forConnector("filesystem").option("path", folder.toString()).format(question.format);
    question.options.forEach((key, value) -> target.option(question.format + "." + key, value));
    tables.sqlQuery("SELECT " + list + " FROM t").executeInsert(target.build()).await();
    try (var files = Files.list(folder)) {
      return Files.readString(files.findFirst().orElseThrow()).lines().toList();
    }
  }

  static final DynamicTableSource.Context READING = new DynamicTableSource.Context() {
    public <T> TypeInformation<T> createTypeInformation(DataType type) {
      return createTypeInformation(type.getLogicalType());
    }

    public <T> TypeInformation<T> createTypeInformation(LogicalType type) {
      return InternalTypeInfo.of(type);
    }

    public DynamicTableSource.DataStructureConverter createDataStructureConverter(DataType type) {
      throw new UnsupportedOperationException();
    }
  };

  /** By the decoders that the filesystem connector uses, without a job around them. */
  static Object read(Question question, String text) throws Exception {
    var converter = DataStructureConverters.getConverter(rowType);
    converter.open(Oracle.class.getClassLoader());
    var rows = question.format.equals("json") ? decodeJson(text, question.options) : decodeCsv(text, question.options);
    return rows.stream().map(row -> plain(converter.toExternal(row))).toList();
  }

  static List<RowData> decodeJson(String text, Map<String, String> options) throws Exception {
    var decoder = new JsonFormatFactory().createDecodingFormat(null, Configuration.fromMap(options))
        .createRuntimeDecoder(READING, rowType);
    decoder.open(null);
    var rows = new ArrayList<RowData>();
    for (String line : text.lines().toList()) decoder.deserialize(line.getBytes(StandardCharsets.UTF_8), new ListCollector<>(rows));
    return rows;
  }

  static List<RowData> decodeCsv(String text, Map<String, String> options) throws Exception {
    Path file = Files.writeString(scratch.resolve("in.csv"), text + "\n");
    var split = new FileSourceSplit("0", new org.apache.flink.core.fs.Path(file.toUri()), 0, Files.size(file), 0, Files.size(file));
    var format = new CsvFileFormatFactory().createDecodingFormat(null, Configuration.fromMap(options))
        .createRuntimeDecoder(READING, rowType);
    var rows = new ArrayList<RowData>();
    try (var reader = format.createReader(new Configuration(), split)) {
      for (var batch = reader.readBatch(); batch != null; batch = reader.readBatch())
        for (var next = batch.next(); next != null; next = batch.next()) rows.add(next.getRecord());
    }
    return rows;
  }

  /** A value in the form that `cellOf` in answers.ts takes. */
  static Object plain(Object value) {
    if (value == null || value instanceof Boolean) return value;
    if (value instanceof String text) return "'" + text + "'";
    if (value instanceof Double || value instanceof Float) return ((Number) value).doubleValue();
    if (value instanceof BigDecimal number) return number.stripTrailingZeros().toPlainString();
    if (value instanceof byte[] bytes) return "x" + HexFormat.of().formatHex(bytes);
    if (value instanceof Instant instant) return plain(LocalDateTime.ofInstant(instant, ZoneOffset.UTC));
    if (value instanceof LocalDateTime time) return time.toLocalDate() + " " + plain(time.toLocalTime());
    if (value instanceof LocalTime time) return CLOCK.format(time).replaceAll("\\.?0*$", "");
    if (value instanceof Object[] items) return Arrays.stream(items).map(Oracle::plain).toList();
    if (value instanceof Map<?, ?> map)
      return map.entrySet().stream().map(entry -> plain(new Object[] {entry.getKey(), entry.getValue()}))
          .sorted(Comparator.comparing(Object::toString)).toList();
    if (value instanceof Row row) return plain(java.util.stream.IntStream.range(0, row.getArity()).mapToObj(row::getField).toArray());
    return value.toString();
  }
}

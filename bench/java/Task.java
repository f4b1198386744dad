import com.google.gson.*;
import java.io.*;
import java.nio.file.*;
import java.util.stream.Stream;

/** What a peer is to do, as measure/stage.js passes it. */
record Task(
    boolean isRead, String project, String table, String rest, String grpc,
    String file, String scratch, long rowCount, boolean listsRows) implements Serializable {

  static final String DATASET = "bench";

  static Task parse(String json) {
    JsonObject task = JsonParser.parseString(json).getAsJsonObject();
    JsonObject connection = task.getAsJsonObject("connection");
    JsonObject endpoints = connection.getAsJsonObject("endpoints");
    return new Task(
        task.get("work").getAsString().equals("read"),
        connection.get("projectId").getAsString(),
        task.get("table").getAsString(),
        endpoints.get("rest").getAsString(),
        endpoints.get("grpc").getAsString(),
        task.get("file").getAsString(),
        task.get("scratch").getAsString(),
        task.has("rowCount") ? task.get("rowCount").getAsLong() : Long.MAX_VALUE,
        task.has("listsRows"));
  }

  String tablePath() {
    return "projects/" + project + "/datasets/" + DATASET + "/tables/" + table;
  }

  /** The rows that a writer goes round. */
  Stream<JsonObject> rows() throws IOException {
    return Files.readAllLines(Path.of(file)).stream().map(line -> JsonParser.parseString(line).getAsJsonObject());
  }
}

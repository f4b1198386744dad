"""Gives ZetaSQL's verdict on GoogleSQL. Each line of input is {sql, tables, parameters}; each line of output is an error or null."""

import ctypes
import json
import os
import sys

import wasmtime
from zetasql.core import wasm_client
from zetasql.core.exceptions import ServerError
from zetasql.wasi import get_wasm_path
from zetasql.wasi._pb2.zetasql.local_service import local_service_pb2 as service
from zetasql.wasi._pb2.zetasql.proto.options_pb2 import LanguageOptionsProto
from zetasql.wasi._pb2.zetasql.public import options_pb2 as options
from zetasql.wasi._pb2.zetasql.public import type_pb2 as types

# What BigQuery's reference documents. ZetaSQL has many more features, which would let through what BigQuery refuses.
FEATURES = """
ANALYTIC_FUNCTIONS TABLESAMPLE DML_UPDATE_WITH_JOIN TABLE_VALUED_FUNCTIONS GROUP_BY_ROLLUP CREATE_TABLE_PARTITION_BY
CREATE_TABLE_CLUSTER_BY NUMERIC_TYPE BIGNUMERIC_TYPE CREATE_TABLE_NOT_NULL CREATE_TABLE_FIELD_ANNOTATIONS
CREATE_TABLE_AS_SELECT_COLUMN_LIST GEOGRAPHY NAMED_ARGUMENTS UNENFORCED_PRIMARY_KEYS JSON_TYPE JSON_ARRAY_FUNCTIONS
JSON_VALUE_EXTRACTION_FUNCTIONS JSON_LAX_VALUE_EXTRACTION_FUNCTIONS JSON_CONSTRUCTOR_FUNCTIONS INTERVAL_TYPE
PARAMETERIZED_TYPES CREATE_TABLE_LIKE CREATE_TABLE_COPY CREATE_TABLE_CLONE RANGE_TYPE ROUND_WITH_ROUNDING_MODE
INVERSE_TRIG_FUNCTIONS CBRT_FUNCTIONS TIME_BUCKET_FUNCTIONS WITH_ON_SUBQUERY SELECT_STAR_EXCEPT_REPLACE ORDER_BY_IN_AGGREGATE
LIMIT_IN_AGGREGATE HAVING_IN_AGGREGATE NULL_HANDLING_MODIFIER_IN_ANALYTIC NULL_HANDLING_MODIFIER_IN_AGGREGATE
FOR_SYSTEM_TIME_AS_OF CIVIL_TIME SAFE_FUNCTION_CALL GROUP_BY_STRUCT GROUP_BY_ARRAY WEEK_WITH_WEEKDAY OMIT_INSERT_COLUMN_LIST
NULLS_FIRST_LAST_IN_ORDER_BY ALLOW_DASHES_IN_TABLE_NAME CONCAT_MIXED_TYPES DECIMAL_ALIAS ALLOW_CONSECUTIVE_ON
ALLOW_REGEXP_EXTRACT_OPTIONALS DATE_TIME_CONSTRUCTORS DATE_ARITHMETICS ADDITIONAL_STRING_FUNCTIONS
ALIASES_FOR_STRING_AND_DATE_FUNCTIONS EXTENDED_DATE_TIME_SIGNATURES EXTENDED_GEOGRAPHY_PARSERS IS_DISTINCT FORMAT_IN_CAST QUALIFY
COLUMN_DEFAULT_VALUE BARE_ARRAY_ACCESS GROUP_BY_ALL
""".split()

LANGUAGE = LanguageOptionsProto(
    product_mode=options.PRODUCT_EXTERNAL,
    enabled_language_features=[options.LanguageFeature.Value(f"FEATURE_{name}") for name in FEATURES],
    reserved_keywords=["QUALIFY"],
)

KINDS = {"INTEGER": "INT64", "FLOAT": "DOUBLE", "FLOAT64": "DOUBLE", "BOOLEAN": "BOOL", "RECORD": "STRUCT"}


class CompiledOnce:
    """Compiling takes far longer than all the analysis, so the result is kept beside the module."""

    @staticmethod
    def from_file(engine, path):
        try:
            return wasmtime.Module.deserialize_file(engine, f"{path}.compiled")
        except wasmtime.WasmtimeError:
            module = wasmtime.Module.from_file(engine, path)
            with open(f"{path}.{os.getpid()}", "wb") as file:
                file.write(module.serialize())
            os.replace(file.name, f"{path}.compiled")
            return module


class Client(wasm_client.WasmClient):
    """Copies memory in one step, where the package goes byte by byte."""

    def address(self, pointer):
        return ctypes.addressof(self.memory.data_ptr().contents) + pointer

    def write_bytes(self, pointer, data):
        ctypes.memmove(self.address(pointer), data, len(data))

    def read_bytes(self, pointer, size):
        return ctypes.string_at(self.address(pointer), size)

    def call(self, method, request, *response):
        return self.call_grpc_func(f"ZetaSqlLocalService_{method}", request, *response)


def fill_type(proto, field):
    """From a field of a REST schema."""
    if field.get("mode") == "REPEATED":
        proto.type_kind = types.TYPE_ARRAY
        proto = proto.array_type.element_type
    kind = KINDS.get(field["type"], field["type"])
    proto.type_kind = types.TypeKind.Value(f"TYPE_{kind}")
    if kind == "RANGE":
        fill_type(proto.range_type.element_type, field["rangeElementType"])
    for member in field.get("fields", []) if kind == "STRUCT" else []:
        fill_type(proto.struct_type.field.add(field_name=member["name"]).field_type, member)


def add_table(catalog, path, fields):
    for name in path[:-1]:
        catalog = next((inner for inner in catalog.catalog if inner.name.lower() == name.lower()), None) or catalog.catalog.add(name=name)
    if any(table.name.lower() == path[-1].lower() for table in catalog.table):
        return
    table = catalog.table.add(name=path[-1])
    for field in fields:
        is_pseudo = field.get("pseudo", False)
        fill_type(table.column.add(name=field["name"], is_pseudo_column=is_pseudo, is_writable_column=True).type, field)


def spellings(path):
    """BigQuery takes a name with or without its project and dataset, and with any of its dots inside backticks."""
    for start in range(len(path)):
        rest = path[start:]
        yield from ([".".join(rest[:cut]), *rest[cut:]] for cut in range(1, len(rest) + 1))


class Analyzer:
    def __init__(self):
        wasm_client.Module = CompiledOnce
        self.client = Client(get_wasm_path())
        self.tables = self.catalog_id = None

    def use(self, tables):
        if tables == self.tables:
            return
        if self.catalog_id is not None:
            self.client.call("UnregisterCatalog", service.UnregisterRequest(registered_id=self.catalog_id))
            self.tables = self.catalog_id = None
        request = service.RegisterCatalogRequest()
        request.simple_catalog.name = "bigquery"
        request.simple_catalog.builtin_function_options.language_options.CopyFrom(LANGUAGE)
        for table in tables:
            for path in spellings(table["path"]):
                add_table(request.simple_catalog, path, table["fields"])
        self.catalog_id = self.client.call("RegisterCatalog", request, service.RegisterResponse).registered_id
        self.tables = tables

    def analyze(self, sql, tables, parameters=()):
        self.use(tables)
        request = service.AnalyzeRequest(registered_catalog_id=self.catalog_id)
        request.options.language_options.CopyFrom(LANGUAGE)
        request.options.default_timezone = "UTC"
        for parameter in parameters:
            fill_type(request.options.query_parameters.add(name=parameter["name"]).type, parameter)
        request.parse_resume_location.input = sql
        request.parse_resume_location.allow_resume = True
        while sql.encode()[request.parse_resume_location.byte_position :].strip():
            answer = self.client.call("Analyze", request, service.AnalyzeResponse)
            request.parse_resume_location.byte_position = answer.resume_byte_position


analyzer = Analyzer()
for line in sys.stdin:
    try:
        verdict = analyzer.analyze(**json.loads(line))
    except ServerError as error:
        verdict = str(error)
    except wasmtime.Trap as error:
        analyzer, verdict = Analyzer(), f"The analyzer crashed: {str(error).strip().splitlines()[-1]}"
    print(json.dumps(verdict), flush=True)

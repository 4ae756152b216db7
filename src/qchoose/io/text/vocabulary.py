"""The headings that exports use, as :func:`key` spells them."""

import re
import unicodedata

from qchoose.io.text.numbers import CURRENCY

_ADJUSTED = re.compile(r"adjust(ed|ment)|bereinigte?r?|ajust(ado|ee?)|[qh]fq|[前后]?复权|調整後?")


def key(name: str) -> str:
    """A heading without its case, accents, spaces, punctuation and any number such as "4. "."""
    plain = re.sub(r"^\d[a-z]?\. |[^\w#]|_", "", unicodedata.normalize("NFKD", name.lower()))
    return _ADJUSTED.sub("adj", plain)


def _keys(words: str) -> tuple[str, ...]:
    return tuple(map(key, words.split()))


DATE_NAMES = set(_keys("date dates datetime timestamp datum fecha tradedate caldt дата 日期 日付"))
PERIOD_NAMES = set(_keys("period day week month year time"))
COUNTER_NAMES = {"", *PERIOD_NAMES, *_keys("# index unnamed0 obs rownames")}
# These are also tickers, so the numbers under them decide.
ROW_NUMBER_NAMES = set(_keys("x id no nr num row rowid n 1 v1"))
TIME_NAMES = set(_keys("time hour zeit uhrzeit heure hora 时间"))
MEAN_NAMES = set(_keys("mean means mu average return returns meanreturn expectedreturn er"))
TICKER_NAMES = _keys("ticker symbol asset stock security permno isin code id name")
# In order of preference.
PRICE_FIELDS = _keys(
    """adjclose adj closeadj close closelast closingprice closeprice price last
    lastprice pxlast prc dlyprc schluss schlusskurs zuletzt letzter kurs clôture dernier cierre
    último chiusura fechamento zamknięcie slot закрытие цена 收盘 收盘价 終値"""
)
RETURN_FIELDS = _keys("return returns ret")
VOLUME_FIELDS = _keys("volume vol totalvolume pxvolume volumen wolumen umsatz объём 成交量 出来高")
FIELDS = {
    *PRICE_FIELDS,
    *RETURN_FIELDS,
    *VOLUME_FIELDS,
    *_keys(
        """open high low dividends stocksplits change marketcap openint vwap pxopen pxhigh pxlow
        eröffnung hoch tief ouverture plushaut plusbas apertura máximo mínimo abertura otwarcie
        najwyższy najniższy открытие 开盘 最高 最低 始値 高値 安値"""
    ),
}
# Figures that stand beside a price. Some are also tickers, so they count only beside a ticker.
SIDE_FIELDS = {
    *_keys(
        """volume totalvolume pxvolume dividend dividends dividendyield divyield dvdyld yield splits
        stocksplits marketcap mktcap marketvalue shares sharesoutstanding turnover pe peratio eps
        beta bid ask openint openinterest vwap open high low pxopen pxhigh pxlow change"""
    )
}


def is_value_field(name: str) -> bool:
    """Whether the heading names a price or a return."""
    return key(name) in (*PRICE_FIELDS, *RETURN_FIELDS) or is_adjusted_price(name)


def is_adjusted_price(name: str) -> bool:
    """Such as Adj Close, AdjustmentClose or close_qfq, and not the adjusted open or a factor."""
    rest = re.sub("adj|split|dividend|div", "", key(name))
    return "adj" in key(name) and rest in ("", "c", *PRICE_FIELDS)


# The first cell of a row that describes the columns and does not name them.
REMARK_NAMES = set(_keys("unit units currency ccy code einheit währung unité devise unidad moneda"))
UNIT = re.compile(rf"[(\[]?(in )?({CURRENCY}|%|percent|pct|points|pts|index|bps?)[)\]]?", re.I)
NODE = re.compile(
    r"#?(source|target|from|to|start|end)[ _]?(node)?[ _]?(id)?|src|dst|head|tail|von|nach"
    r"|quelle|ziel|origin|destination|origen|destino|cible|#?(node|vertex|id)[ _]?[12ab]",
    re.I,
)

// Reads the JSON that the lab has made, and so needs no checks.
#pragma once

#include <jansson.h>

#include <string>
#include <vector>

class Json
{
  public:
    explicit Json(json_t *value) : value(value)
    {
    }

    Json operator[](const char *key) const
    {
        return Json(json_object_get(value, key));
    }

    bool isSet() const
    {
        return value && !json_is_null(value);
    }

    bool flag() const
    {
        return json_is_true(value);
    }

    double number() const
    {
        return json_number_value(value);
    }

    uint32_t count() const
    {
        return static_cast<uint32_t>(number());
    }

    std::string text() const
    {
        return json_string_value(value);
    }

    std::vector<Json> items() const
    {
        std::vector<Json> items;

        for (size_t i = 0; i < json_array_size(value); i++)
            items.emplace_back(json_array_get(value, i));
        return items;
    }

  private:
    json_t *value;
};
